# arm64 from an x86-64 machine. Debian: gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user.
ARM_TRIPLE ?= aarch64-linux-gnu
ARM_PACKAGES ?= ./dsp/... ./rt/samples ./shm
ARM_GO := GOARCH=arm64 CGO_ENABLED=1 CC=$(ARM_TRIPLE)-gcc $(GO)
ARM_RUN := qemu-aarch64 -L /usr/$(ARM_TRIPLE)

.PHONY: build-arm64 test-arm64 arm-compiler

arm-compiler:
	@command -v $(ARM_TRIPLE)-gcc > /dev/null || { echo "arm64 needs $(ARM_TRIPLE)-gcc: apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross" >&2; exit 1; }

# Gives the binary, both libraries and ONNX Runtime in bin/arm64.
build-arm64: arm-compiler
	$(ARM_GO) build -trimpath -o bin/arm64/extrap ./cmd/extrap
	$(MAKE) libraries GO="$(ARM_GO)" CC=$(ARM_TRIPLE)-gcc AR=$(ARM_TRIPLE)-ar OBJCOPY=$(ARM_TRIPLE)-objcopy \
	  LIB_DIR=bin/arm64 OBJ_DIR=build/ffi-arm64
	$(MAKE) onnxruntime ORT_ARCH=arm64

# qemu checks the instructions, but keeps the host's stronger memory order and says nothing of speed.
test-arm64: arm-compiler
	@command -v qemu-aarch64 > /dev/null || { echo "test-arm64 needs qemu-aarch64: apt-get install qemu-user" >&2; exit 1; }
	$(ARM_GO) test -trimpath -count=1 -short -timeout 30m -exec "$(ARM_RUN)" $(ARM_PACKAGES)
