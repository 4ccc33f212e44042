package doctor

import (
	"extrap/rt"
	"extrap/rt/calibration"
	"extrap/shm"
)

func checkGroup(group string) Finding {
	const check = "sidecar group"
	if group == "" {
		return fine(check, "none: only the sidecar's own user may attach")
	}
	if _, err := shm.GroupID(group); err != nil {
		return Finding{check, Failure, err.Error(), "create it (groupadd " + group + "), or change sidecar.group"}
	}
	return fine(check, "members of %s may attach", group)
}

func checkCalibration(config rt.Config) Finding {
	const check = "calibration"
	files := config.Calibration
	if _, err := calibration.Load(config.Geometry(), files.Receive, files.Transmit); err != nil {
		return Finding{check, Failure, err.Error(), "make the file for this array and these bands, with `extrap calibrate`"}
	}
	if files.Receive == "" && files.Transmit == "" {
		return fine(check, "none: the ports are taken to be calibrated")
	}
	return fine(check, "the responses fit the array and the bands")
}
