package fit

// Work is stated in nanoseconds of a core that does about 80 float32 multiply-adds in one. The clock learns the real pace.

// PassWork returns the work of one multiply-add on every sample of the frame.
func (f *Fit) PassWork() float64 { return float64(len(f.residual.Data())) / 80 }

// StepWork returns the work of one step on n waves.
func (f *Fit) StepWork(n int) float64 {
	x, orders := float64(n), float64(max(f.Space.Terms, 2))
	steer := orders * float64(f.Space.Basis.Rows*f.Space.Basis.Cols) / 80
	passes := 2*f.PassWork() + x*(steer+(orders+2*float64(f.Space.Terms))*f.PassWork()+100*float64(f.Space.UEPorts))
	algebra := 2500 + x*(250+x*(12+0.45*x))
	if !f.Weights.White() {
		passes += 4 * float64(f.Weights.Padded().Rows) * f.PassWork()
		algebra *= 1 + 0.6*float64(f.Space.Looks())
	}
	return passes + algebra
}

// Affords reports whether work fits the budget and still leaves time to finish the estimate.
func (f *Fit) Affords(work float64) bool {
	// finishSteps is what the posterior and the report take, in steps on all waves.
	const finishSteps = 2
	return f.Clock.Allows(work, f.Reserve+finishSteps*f.StepWork(len(f.Waves)))
}
