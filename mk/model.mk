# The embedded model, from the simulator alone. It needs 6 GB under build/model.
.PHONY: model

# Each set is SNR:frames:seed. Most frames have a cell's usual SNRs.
MODEL_SETS := 0:25/240000/1 -5:50/60000/2
MODEL_EPOCHS := 16

model: build
	rm -rf build/model && mkdir -p build/model
	set -e; for set in $(MODEL_SETS); do \
		set -- $$(echo $$set | tr / ' '); \
		bin/extrap prepare sim:random --snr=$$1 --frames $$2 --seed $$3 --cut-short 0.12 -o build/model/$$3.set; \
	done
	PYTHONPATH=train $(PYTHON) -m extrap_train build/model/*.set --validation 0.02 --epochs $(MODEL_EPOCHS) -o infer/models/default.onnx
	$(MAKE) build
