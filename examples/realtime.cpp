// A PHY thread's slot loop against a sidecar: zero-copy, with deadlines, and never blocking on extrap.
//
//     extrap serve &
//     c++ -std=c++17 realtime.cpp $(pkg-config --cflags --libs extrap-client) && ./a.out [NAME]
#include <extrap.h>

#include <chrono>
#include <complex>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <thread>

namespace {

constexpr std::chrono::nanoseconds slot_time = std::chrono::microseconds(500);
constexpr unsigned slot_count = 200;
constexpr unsigned user_count = 8;

struct Tally {
    unsigned accepted = 0, refused = 0, answered = 0, predicted = 0, cut_short = 0;
    double last_delay_s = 0;
};

void check(int error) {
    if (error != EXTRAP_OK) throw std::runtime_error(extrap_last_error());
}

// Stands in for the SRS estimator, which writes straight into the slot: one path from broadside.
void estimate_uplink(std::complex<float> *frame, const extrap_info_t &info) {
    constexpr double pi = 3.14159265358979323846, delay_s = 80e-9;
    for (unsigned tone = 0; tone < info.uplink.tones; tone++) {
        std::complex<float> value(std::polar(1.0, -2 * pi * tone * info.uplink.spacing_hz * delay_s));
        for (unsigned port = 0; port < info.ports; port++) {
            frame[port * info.uplink.port_stride + tone * info.uplink.tone_stride] = value;
        }
    }
}

void submit(extrap_channel_t *channel, const extrap_info_t &info, unsigned slot_number, Tally &tally) {
    const extrap_slot_t *slot;
    int error = extrap_acquire(channel, &slot);
    if (error == EXTRAP_E_FULL) {  // overload: this user keeps the old precoder
        tally.refused++;
        return;
    }
    check(error);
    estimate_uplink(static_cast<std::complex<float> *>(slot->uplink), info);
    extrap_request_t request = EXTRAP_REQUEST_INIT;
    request.tag = slot_number;
    request.user_id = 1 + slot_number % user_count;
    request.time_ns = (1 + slot_number) * slot_time.count();  // of the sounding: with the id, it turns on tracking
    request.deadline_ns = extrap_now_ns() + 4 * slot_time.count();
    request.flags = EXTRAP_WANT_PATHS;
    check(extrap_submit(channel, slot, &request));
    tally.accepted++;
}

void collect(extrap_channel_t *channel, Tally &tally) {
    const extrap_slot_t *slot;
    extrap_result_t result = EXTRAP_RESULT_INIT;
    int error;
    while ((error = extrap_poll(channel, &slot, &result)) == EXTRAP_OK) {
        tally.answered++;
        if (result.status == EXTRAP_STATUS_OK) {
            // Here the precoder reads slot->downlink, if result.predicted_nmse_db is good enough.
            tally.predicted++;
            if (result.flags & EXTRAP_CUT_SHORT) tally.cut_short++;
            if (result.path_count > 0) tally.last_delay_s = slot->paths[0].delay_s;
        }
        check(extrap_release(channel, slot));
    }
    if (error != EXTRAP_E_AGAIN) check(error);
}

Tally run(const char *name) {
    extrap_t *handle;
    check(extrap_attach(name, &handle));  // for an engine in this process: extrap_create(config_path, &handle)
    std::unique_ptr<extrap_t, decltype(&extrap_destroy)> extrap(handle, extrap_destroy);

    extrap_info_t info = EXTRAP_INFO_INIT;
    check(extrap_get_info(extrap.get(), &info));
    if (info.uplink.format != EXTRAP_FORMAT_FLOAT32) throw std::runtime_error("this host needs input.format = \"float32\"");
    extrap_channel_t *channel;  // closed with the handle
    check(extrap_channel_open(extrap.get(), &channel));

    Tally tally;
    auto next_slot = std::chrono::steady_clock::now();
    for (unsigned slot_number = 0; slot_number < slot_count || tally.answered < tally.accepted; slot_number++) {
        if (slot_number < slot_count) submit(channel, info, slot_number, tally);
        std::this_thread::sleep_until(next_slot += slot_time);  // the rest of the PHY's work
        collect(channel, tally);
    }
    return tally;
}

}  // namespace

int main(int argc, char **argv) {
    try {
        Tally tally = run(argc > 1 ? argv[1] : nullptr);
        std::printf("accepted: %u, refused: %u, answered: %u, predicted: %u, cut short: %u, delay: %.0f ns\n", tally.accepted,
                    tally.refused, tally.answered, tally.predicted, tally.cut_short, tally.last_delay_s * 1e9);
    } catch (const std::exception &error) {
        std::fprintf(stderr, "extrap: %s\n", error.what());
        return 1;
    }
}
