.PHONY: gpu

# On a machine with a GPU: make gpu [GPU_LIBRARY=/path/to/libonnxruntime.so] [GPU_PROVIDER=tensorrt] [GPU_DEVICE=1]
# With GPU_PROVIDER=cpu the same steps run anywhere.
GPU_PROVIDER ?= cuda
GPU_DEVICE ?= 0
GPU_LIBRARY ?= $(ORT_LIB)
GPU_TEST = $(GO) test ./infer -count=1 $(1) -args -provider $(GPU_PROVIDER) -device $(GPU_DEVICE) -library $(abspath $(GPU_LIBRARY))

gpu: build
	$(call GPU_TEST,-v -run TestProviderAgreesWithTheCPU)
	@mkdir -p build/gpu
	printf '[model]\nprovider = "%s"\ndevice_id = %d\nbatch = true\nruntime_library = "%s"\n' \
		$(GPU_PROVIDER) $(GPU_DEVICE) $(abspath $(GPU_LIBRARY)) >build/gpu/config.toml
	bin/extrap simulate --frames 1000 --seed 1 --snr 20 -o build/gpu/frames.trace
	bin/extrap bench build/gpu/frames.trace --config build/gpu/config.toml --rate 0
	bin/extrap bench build/gpu/frames.trace --config build/gpu/config.toml --rate 0 --burst 16 --workers 2
	$(call GPU_TEST,-run '^$$' -bench BenchmarkPaperSizedModel)
