module extrap/dsp/internal/kernel/gen

go 1.26.0
