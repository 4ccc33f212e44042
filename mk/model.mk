# The embedded model, from the simulator alone. It needs 6 GB under build/model.
.PHONY: model

# Each set is SNR/frames/seed. Most frames have a cell's usual SNRs.
MODEL_SETS := -5:50/96000/2 $(addprefix 0:24/48000/,1 3 4 5 6 7)
MODEL_TRAIN = PYTHONPATH=train $(PYTHON) -m extrap_train build/model/*.set --validation 0.02

# The first run learns all that it can of the simulator. The second teaches it that other sites may hide fewer paths.
model: build
	rm -rf build/model && mkdir -p build/model
	set -e; for set in $(MODEL_SETS); do \
		set -- $$(echo $$set | tr / ' '); \
		bin/extrap prepare sim:random --snr=$$1 --frames $$2 --seed $$3 --cut-short 0.12 -o build/model/$$3.set; \
	done
	$(MODEL_TRAIN) --epochs 10 --learning-rate 5e-3 -o build/model/first.onnx
	bin/extrap prepare sim:thinned --snr=0:30 --frames 96000 --seed 8 -o build/model/8.set
	$(MODEL_TRAIN) --epochs 3 --learning-rate 1.5e-3 --caution 3 --init build/model/first.onnx -o infer/models/default.onnx
	$(MAKE) build
