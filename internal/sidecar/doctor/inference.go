package doctor

import (
	"errors"
	"fmt"
	"strings"

	"extrap/dsp"
	"extrap/infer"
	"extrap/rt"
)

// checkInference checks ONNX Runtime, its provider and the model, and stops at the first that is missing.
func checkInference(config rt.Config) []Finding {
	const check = "ONNX Runtime"
	if !config.Model.Enabled {
		return []Finding{fine(check, "not needed: the model is turned off")}
	}
	options := infer.Options{Provider: config.Model.Provider, DeviceID: config.Model.DeviceID, Library: config.Model.RuntimeLibrary}
	runtime, err := infer.LoadRuntime(options)
	if err != nil {
		// Only a model needs it, and there may be none for this geometry.
		model := checkModel(config, options)
		missing := Finding{check, model.Level, err.Error(), "install extrap whole, or set model.runtime_library, or run with --no-model"}
		if model.Level == Failure {
			return []Finding{missing}
		}
		return []Finding{missing, model}
	}
	findings := []Finding{fine(check, "version %s, %s", runtime.Version, runtime.Path), checkProviders(options)}
	if findings[1].Level == OK {
		findings = append(findings, checkModel(config, options))
	}
	return findings
}

func checkProviders(options infer.Options) Finding {
	const check = "providers"
	if err := infer.CheckProvider(options); err != nil {
		return Finding{check, Failure, err.Error(),
			`install the provider libraries and NVIDIA's as docs/gpu.md says, or set model.provider = "cpu"`}
	}
	var available []string
	other := options
	for _, other.Provider = range []string{infer.CPU, infer.CUDA, infer.TensorRT} {
		if infer.CheckProvider(other) == nil {
			available = append(available, other.Provider)
		}
	}
	return fine(check, "%s is configured; available: %s", options.Provider, strings.Join(available, ", "))
}

func checkModel(config rt.Config, options infer.Options) Finding {
	const check, train = "model", "train one for this geometry (docs/training.md) and name it in model.path"
	name, err := tryModel(config, options)
	switch {
	case errors.Is(err, infer.ErrNoneFits):
		return Finding{check, Warning, fmt.Sprintf("predictions will be model-based: %v", err), train + ", or set model.enabled = false"}
	case errors.Is(err, infer.ErrOtherExtraction):
		return Finding{check, Warning, fmt.Sprintf("%s: %v", name, err), "restore those settings, or fine-tune the model with yours (docs/training.md)"}
	case err != nil:
		return Finding{check, Failure, err.Error(), "correct model.path, or " + train}
	}
	return fine(check, "%s fits the configuration", name)
}

func tryModel(config rt.Config, options infer.Options) (name string, err error) {
	plan, err := dsp.NewPlan(config.Geometry(), config.Options())
	if err != nil {
		return "", err
	}
	var model *infer.Model
	if config.Model.Path == "" {
		model, err = infer.OpenEmbedded(plan.Geometry(), options)
	} else {
		model, err = infer.Open(config.Model.Path, options)
	}
	if err != nil {
		return "", err
	}
	defer model.Close()
	if _, err = model.NewCodec(plan); err != nil {
		return "", err
	}
	metadata, _ := model.Metadata() // NewCodec has checked it
	return model.Name(), metadata.CheckExtraction(plan.Options())
}
