package rt

import (
	"errors"
	"runtime/debug"
	"time"

	"extrap/infer"
)

// ModelInfo names the network in service. The zero value is none: prediction is model-based.
type ModelInfo struct {
	Name     string `json:"name"`
	Contract string `json:"contract"`
	Provider string `json:"provider"`
}

// generation is a model with all that the threads need to serve it. A swap builds a new one aside,
// so that no thread ever waits for it or sees half of one.
type generation struct {
	info      ModelInfo
	model     *infer.Model // nil for none
	pipelines []*pipeline  // by thread; the batcher's is the last
}

func (e *Engine) inferOptions() infer.Options {
	c := e.config.Model
	return infer.Options{Provider: c.Provider, DeviceID: c.DeviceID, Library: c.RuntimeLibrary, LibraryDirs: e.options.LibraryDirs}
}

func (e *Engine) firstGeneration() (*generation, error) {
	if !e.config.Model.Enabled {
		return e.newGeneration(nil)
	}
	model, err := e.openModel(e.config.Model.Path)
	if errors.Is(err, infer.ErrNoneFits) {
		e.options.Logger.Warn("running model-based", "reason", err)
	} else if err != nil {
		return nil, err
	}
	return e.newGeneration(model)
}

func (e *Engine) openModel(path string) (*infer.Model, error) {
	if path == "" {
		return infer.OpenEmbedded(e.config.Geometry(), e.inferOptions())
	}
	return infer.Open(path, e.inferOptions())
}

// newGeneration takes over the model, which may be nil, also when it fails.
func (e *Engine) newGeneration(model *infer.Model) (*generation, error) {
	g := &generation{model: model}
	for thread := range e.threadCount() {
		p, err := e.newPipeline(model, thread)
		if err == nil {
			g.pipelines = append(g.pipelines, p)
			err = p.warmUp()
		}
		if err != nil {
			g.close()
			return nil, err
		}
	}
	if model != nil {
		metadata, _ := model.Metadata() // the pipelines have checked it
		if err := metadata.CheckExtraction(e.config.Options()); err != nil {
			e.options.Logger.Warn("the model may gain less, and misjudge its errors", "model", model.Name(), "reason", err)
		}
		g.info = ModelInfo{Name: model.Name(), Contract: metadata.Contract, Provider: e.config.Model.Provider}
	}
	return g, nil
}

// hold returns the generation in service, which stays open until the thread's pipeline is let go.
func (e *Engine) hold(thread int) *generation {
	for {
		g := e.current.Load()
		g.pipelines[thread].holds.Add(1)
		if e.current.Load() == g {
			return g
		}
		g.pipelines[thread].letGo()
	}
}

func (g *generation) close() {
	for _, p := range g.pipelines {
		if p.runner != nil {
			p.runner.Close()
		}
	}
	if g.model != nil {
		g.model.Close()
	}
}

// Model returns the network in service.
func (e *Engine) Model() ModelInfo { return e.current.Load().info }

// SwapModel puts an ONNX file in service, or the embedded model if path is empty. Frames are answered throughout,
// each by one model or the other. If the new one cannot serve, the old one stays.
func (e *Engine) SwapModel(path string) error {
	e.lifeMutex.Lock()
	defer e.lifeMutex.Unlock()
	if e.closed {
		return errors.New("the engine has stopped")
	}
	next, err := onLoader(func() (*generation, error) {
		model, err := e.openModel(path)
		if err != nil {
			return nil, err
		}
		return e.newGeneration(model)
	})
	if err != nil {
		return err
	}
	e.current.Swap(next).retire()
	e.swaps.Add(1)
	debug.FreeOSMemory() // nothing else allocates, so the old plans would stay for minutes
	infer.ReleaseMemory()
	e.options.Logger.Info("swapped the model", "model", next.info.Name, "contract", next.info.Contract)
	return nil
}

// retire closes a generation that is out of service, once its last frames are answered.
func (g *generation) retire() {
	for _, p := range g.pipelines {
		for p.holds.Load() > 0 {
			time.Sleep(time.Millisecond)
		}
	}
	g.close()
}
