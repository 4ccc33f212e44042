#!/bin/sh
# Usage: fetch-onnxruntime.sh x64|arm64 OUTPUT
# Takes libonnxruntime.so.1 (without its GPU providers) out of Microsoft's npm package. The package is kept in the
# user's cache; on a machine with no network, put it there by hand.
set -eu

# With the version, review infer/NOTICES.onnxruntime and docs/gpu.md.
version=1.31.1
sha256=d7a3de2b1bba92614abc74af909cc0ba4f4dd5347735418794edeb58cfef2d22

arch=$1 output=$2
case $arch in
x64 | arm64) ;;
*) echo "there is no ONNX Runtime for $arch, expected x64 or arm64" >&2 && exit 1 ;;
esac

name=onnxruntime-node-$version.tgz
cache=${XDG_CACHE_HOME:-${HOME:-build}/.cache}/extrap
mkdir -p "$cache" 2>/dev/null || { cache=build/cache && mkdir -p "$cache"; }
intact() { [ -f "$1" ] && [ "$(sha256sum <"$1")" = "$sha256  -" ]; }

if ! intact "$cache/$name"; then
	echo "fetching ONNX Runtime $version (115 MB)"
	scratch=$(mktemp -d "$cache/fetch.XXXXXX")
	trap 'rm -rf "$scratch"' EXIT
	(cd "$scratch" && npm pack --loglevel=error "onnxruntime-node@$version" >/dev/null) ||
		{ echo "cannot fetch $name: install npm, or put that file into $cache" >&2 && exit 1; }
	intact "$scratch/$name" || { echo "$name has the SHA-256 $(sha256sum <"$scratch/$name" | cut -c-64), expected $sha256" >&2 && exit 1; }
	mv "$scratch/$name" "$cache/$name"
fi

mkdir -p "$(dirname "$output")"
tar -xzOf "$cache/$name" --occurrence "package/bin/napi-v6/linux/$arch/libonnxruntime.so.1" >"$output.$$"
mv "$output.$$" "$output"
