/* Where the fields of libextrap.so.1 lie. A struct with a size may grow at its end; nothing else may change. */
#include "../client/client.h"

#define AT(type, field, offset) _Static_assert(offsetof(type, field) == offset, #type "." #field " has moved")
#define ENDS(type, field, bytes) AT(type, field, bytes - sizeof(((type *)0)->field))

AT(extrap_info_t, slots, 28);
AT(extrap_info_t, uplink, 48);
ENDS(extrap_info_t, downlink, FIRST_INFO_BYTES);
AT(extrap_request_t, tag, 8);
AT(extrap_request_t, noise_power, 32);
ENDS(extrap_request_t, reserved, FIRST_REQUEST_BYTES);
AT(extrap_result_t, tag, 8);
AT(extrap_result_t, scale, 32);
AT(extrap_result_t, submit_ns, 48);
ENDS(extrap_result_t, synthesize_ns, FIRST_RESULT_BYTES);
AT(extrap_slot_t, uplink, 8);
AT(extrap_slot_t, paths, 24);
_Static_assert(sizeof(extrap_band_t) == 40 && sizeof(extrap_path_t) == 48, "a fixed struct has changed");

AT(extrap_info_t, ue_ports, FIRST_INFO_BYTES);
AT(extrap_info_t, group_tones, 152);
AT(extrap_request_t, time_ns, FIRST_REQUEST_BYTES);
AT(extrap_request_t, comb_offset, 68);
AT(extrap_result_t, interference_power, FIRST_RESULT_BYTES);
AT(extrap_result_t, cause, 124);
AT(extrap_slot_t, group_nmse_db, 32);
ENDS(extrap_faults_t, latest, FIRST_FAULTS_BYTES);
