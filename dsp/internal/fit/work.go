package fit

// Work is stated in nanoseconds of a core that does about 80 float32 multiply-adds in one. The clock learns the real pace.

// PassWork returns the work of one multiply-add on every sample of the frame.
func (f *Fit) PassWork() float64 { return float64(len(f.residual.Data())) / 80 }

// StepWork returns the mean work of one step on n waves.
func (f *Fit) StepWork(n int) float64 {
	x, orders := float64(n), float64(max(f.Space.Terms, 2))
	steer := orders * float64(f.Space.Basis.Rows*f.Space.Basis.Cols) / 110
	passes := f.PassWork() + x*(steer+(orders+float64(f.Space.Terms))*0.8*f.PassWork()+50*float64(f.Space.UEPorts))
	algebra := 1500 + x*(150+x*(7+0.27*x))
	if !f.Weights.White() {
		passes += 3 * float64(f.Weights.Thin.Rows) * f.PassWork()
		algebra *= 1.3 + 0.4*float64(f.Space.Looks())
	}
	return passes + algebra
}

// finishWork returns the work that must follow the last step.
func (f *Fit) finishWork() float64 {
	// finishSteps is what the posterior and the report take, in steps on all waves.
	const finishSteps = 3
	return f.Reserve + finishSteps*f.StepWork(len(f.Waves))
}

// Affords reports whether work fits the budget and still leaves time to finish the estimate. The caller then does that work.
func (f *Fit) Affords(work float64) bool { return f.Clock.Allows(work, f.finishWork()) }

// Fits is Affords for work that is only thought of.
func (f *Fit) Fits(work float64) bool { return f.Clock.Fits(work + f.finishWork()) }
