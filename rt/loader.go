package rt

import "sync"

// glibc keeps a heap for each thread, and does not give back the top of it. Models loaded on whichever thread Go
// offers would leave megabytes behind on every one, so one thread loads them all.
var loaderJobs = sync.OnceValue(func() chan<- func() {
	jobs := make(chan func())
	go func() {
		useStandardFloats() // never restored: the thread stays the loader's
		for job := range jobs {
			job()
		}
	}()
	return jobs
})

// onLoader runs load on the loader's thread. A panic there is raised again in the caller, who may recover from it.
func onLoader(load func() (*generation, error)) (g *generation, err error) {
	panicked := make(chan any)
	loaderJobs() <- func() {
		defer func() { panicked <- recover() }()
		g, err = load()
	}
	if cause := <-panicked; cause != nil {
		panic(cause)
	}
	return g, err
}
