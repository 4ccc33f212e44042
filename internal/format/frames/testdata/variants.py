"""Saves the frames in FOLDER/clean.npy, [3, 2·5·4, 7], in the ways that NumPy and SciPy users do."""
import sys
from pathlib import Path

import numpy as np
from scipy.io import savemat

folder = Path(sys.argv[1])
clean = np.load(folder / "clean.npy")
pairs = np.stack([clean.real, clean.imag], -1)
arrays = {
    "complex128": clean.astype("<c16"),
    "big-endian-64": clean.astype(">c8"),
    "big-endian-128": clean.astype(">c16"),
    "fortran": np.asfortranarray(clean),
    "fortran-pairs": np.asfortranarray(pairs),
    "planes": np.moveaxis(pairs, -1, 0).copy(),
    "split": clean.reshape(3, 2, 5, 4, 7),
    "split-polarizations": clean.reshape(3, 2, 20, 7),
    "rows-first": clean.reshape(3, 2, 5, 4, 7).transpose(0, 3, 2, 1, 4).copy(),
    "tones-first": clean.transpose(0, 2, 1).copy(),
    "frames-last": clean.transpose(1, 2, 0).copy(),
    "unit-axes": clean[:, None, :, :, None],
    "one-frame": clean[0],
    "one-frame-transposed": clean[0].T,
}
for dtype in "i1", "<i2", ">i2", "<i4", ">i8", "<f2", "<f4", ">f8":
    arrays["pairs-" + np.dtype(dtype).name + {"<": "", ">": "-big", "i": ""}[dtype[0]]] = pairs.astype(dtype)
for name, fields in {
    "h5py": [("real", "<f8"), ("imag", "<f8")], "int16": [("real", "<i2"), ("imag", "<i2")],
    "swapped": [("im", ">f4"), ("re", ">f4")], "iq": [("I", "i1"), ("Q", "i1")],
}.items():
    records = np.zeros(clean.shape, fields)
    for field, _ in fields:
        records[field] = clean.real if field in ("real", "re", "I") else clean.imag
    arrays["records-" + name] = records.T.copy()  # as h5py shows MATLAB's axes
for name, array in arrays.items():
    np.save(folder / f"{name}.npy", array)
for version in 2, 3:
    with open(folder / f"version-{version}.npy", "wb") as file:
        np.lib.format.write_array(file, clean, (version, 0))
np.savez(folder / "stored.npz", clean)
np.savez_compressed(folder / "deflated.npz", csi=np.asfortranarray(clean))
for compress in False, True:
    for name in "complex128", "frames-last", "pairs-int16", "one-frame", "split":
        savemat(folder / f"{name}-{compress}.mat", {"H": arrays[name]}, do_compression=compress)
    savemat(folder / f"single-{compress}.mat", {"a_name_of_more_than_four_letters": clean}, do_compression=compress)
