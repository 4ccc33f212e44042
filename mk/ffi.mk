# The C libraries: libextrap.so holds the engine, and libextrap-client is plain C. Both are built from ffi/client.
ABI := 1
OBJCOPY ?= objcopy
CFLAGS ?= -O2 -g
# mk/arm.mk builds for another machine into other folders.
LIB_DIR ?= bin
OBJ_DIR ?= build/ffi

FFI_CFLAGS := -std=c11 -D_GNU_SOURCE -fPIC -fno-semantic-interposition -pthread -Iinclude $(CFLAGS_STRICT)
FFI_LDFLAGS := -shared -pthread -Wl,--version-script=ffi/exports.map,-z,defs,-z,now,-z,relro,-z,noexecstack
FFI_HEADERS := include/extrap.h $(wildcard ffi/client/*.h ffi/linked/*.h)
CLIENT_OBJECTS := $(patsubst ffi/%.c,$(OBJ_DIR)/%.o,$(wildcard ffi/client/*.c))
LINKED_OBJECTS := $(patsubst ffi/%.c,$(OBJ_DIR)/%.o,$(wildcard ffi/linked/*.c))

.PHONY: libraries client-library ask-go
build: libraries
libraries: $(LIB_DIR)/libextrap.so client-library
client-library: $(LIB_DIR)/libextrap-client.so $(LIB_DIR)/libextrap-client.a

# Go knows best whether its archive is out of date; what follows is redone only if the bytes changed.
# The engine's constructor gets a section of its own, from which ffi/linked/runtime.c calls it when needed.
# signals.c there edits two of Go's variables, and room.c sizes the stacks of its threads.
GO_EDITS := --rename-section .init_array=extrap_go_init --redefine-sym pthread_attr_init=xp_thread_attr_init \
	--redefine-sym runtime.sigtable=xp_go_signal_table --globalize-symbol xp_go_signal_table \
	--redefine-sym runtime.sigsetAllExiting=xp_go_exit_mask --globalize-symbol xp_go_exit_mask
$(OBJ_DIR)/engine.a: ask-go
	@mkdir -p $(@D)/go
	$(GO) build -trimpath -buildvcs=false -buildmode=c-archive -o $(@D)/go/engine.a ./ffi
	@$(OBJCOPY) -D $(GO_EDITS) $(@D)/go/engine.a $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(LINKED_OBJECTS): $(OBJ_DIR)/engine.a
$(OBJ_DIR)/%.o: ffi/%.c $(FFI_HEADERS) mk/ffi.mk
	@mkdir -p $(@D)
	$(CC) $(FFI_CFLAGS) -I$(OBJ_DIR)/go $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

# Go cannot be unloaded, hence nodelete. Each library gets its name last, so that no host loads half of one.
$(LIB_DIR)/libextrap.so.$(ABI): $(CLIENT_OBJECTS) $(LINKED_OBJECTS) $(OBJ_DIR)/engine.a ffi/exports.map
	@mkdir -p $(@D)
	$(CC) $(FFI_LDFLAGS) -Wl,-soname,$(@F),-z,nodelete $(LDFLAGS) -o $@.new $(filter %.o %.a,$^) -ldl -lm
	@mv $@.new $@

$(LIB_DIR)/libextrap-client.so.$(ABI): $(CLIENT_OBJECTS) ffi/exports.map
	@mkdir -p $(@D)
	$(CC) $(FFI_LDFLAGS) -Wl,-soname,$(@F) $(LDFLAGS) -o $@.new $(CLIENT_OBJECTS)
	@mv $@.new $@

$(LIB_DIR)/%.so: $(LIB_DIR)/%.so.$(ABI)
	ln -sf $(<F) $@

$(LIB_DIR)/libextrap-client.a: $(CLIENT_OBJECTS)
	@mkdir -p $(@D)
	rm -f $@ && $(AR) rcs $@ $^

# Times an empty job through the C calls and the rings, with the worker and the caller both spinning.
.PHONY: bench-rings
bench-rings: build
	$(CC) -O2 $(FFI_CFLAGS) -o $(OBJ_DIR)/round-trip ffi/bench/round_trip.c -Lbin -lextrap -Wl,-rpath,$(abspath bin)
	$(OBJ_DIR)/round-trip ffi/bench/spin.toml
