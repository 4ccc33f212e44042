#!/bin/sh
# licenses.sh FILE...: prints the licences of all that is built into the binary and the libraries.
# The files are ONNX Runtime's. A Go module with no licence file is an error.
set -eu
go=${GO:-go}

section() {
    printf '\n======== %s ========\n\n' "$1"
    # A few licences are in Latin-1.
    if iconv -f UTF-8 -t UTF-8 "$2" > /dev/null 2>&1; then cat "$2"; else iconv -f ISO-8859-1 -t UTF-8 "$2"; fi
}

echo "extrap is built with the software below, each under its own licence."
goroot=$($go env GOROOT)
# Debian keeps the licence of its Go package elsewhere.
for file in "$goroot/LICENSE" "/usr/share/doc/golang-${goroot##*/go-}-go/copyright"; do
    [ -f "$file" ] && break
done
section "Go $($go env GOVERSION)" "$file"

modules=$($go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/extrap ./ffi)
echo "$modules" | sort -u | while read -r path version dir; do
    [ -n "$path" ] || continue
    files=$(cd "$dir" && find . -maxdepth 2 -type f ! -name '*.go' \
        \( -ipath './licen[sc]e*' -o -ipath './copying*' -o -ipath './notice*' -o -ipath './patents*' -o -ipath './third_party_licenses/*' \) | sort)
    [ -n "$files" ] || { echo "$path has no licence file in $dir" >&2; exit 1; }
    echo "$files" | while read -r file; do section "$path $version: ${file#./}" "$dir/$file"; done
done

for file in "$@"; do section "ONNX Runtime: ${file##*/}" "$file"; done
