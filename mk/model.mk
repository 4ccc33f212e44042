# The embedded model, from the simulator alone. It needs 6 GB under build/model.
.PHONY: model

# Each set is SNR/frames/seed. Most frames have a cell's usual SNRs.
MODEL_SETS := -5:50/96000/2 $(addprefix 0:24/48000/,1 3 4 5 6 7)
MODEL_TRAINING := --epochs 10 --learning-rate 5e-3 --validation 0.02

model: build
	rm -rf build/model && mkdir -p build/model
	set -e; for set in $(MODEL_SETS); do \
		set -- $$(echo $$set | tr / ' '); \
		bin/extrap prepare sim:random --snr=$$1 --frames $$2 --seed $$3 --cut-short 0.12 -o build/model/$$3.set; \
	done
	PYTHONPATH=train $(PYTHON) -m extrap_train build/model/*.set $(MODEL_TRAINING) -o infer/models/default.onnx
	$(MAKE) build
