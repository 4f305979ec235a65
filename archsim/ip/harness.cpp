// Streams pictures through a user's module, which is reset once. archsim/ip/model.py is at the other end of the pipes.
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vmodule.h"
#include "verilated.h"

using Words = std::vector<uint64_t>;

struct Request {
    uint64_t beats, columns, in_words, out_words;
    uint64_t interval;  // the least clocks from offering one beat to offering the next
    uint64_t patience;  // clocks without a transfer, after which the module has stopped
    uint64_t tail;      // further clocks after the picture, in which no beat may come
    uint64_t timed;     // a pause before each beat follows the data, and the answer has each beat's clock edges
};

static bool receive(Words& words) { return fread(words.data(), 8, words.size(), stdin) == words.size(); }

int main() {
    FILE* answers = fdopen(dup(1), "wb");
    if (!freopen("/dev/null", "w", stdout)) return 1;  // what the module prints is no part of an answer
    auto send = [&](const Words& words) { fwrite(words.data(), 8, words.size(), answers); };

    VerilatedContext context;
    Vmodule module(&context);
    auto drive_clock = [&](int level) {
        module.clk = level;
        module.eval();
    };
    module.rst = 1;
    module.s_axis_tvalid = 0;
    module.m_axis_tready = 1;
    for (int half = 0; half < 32; half++) drive_clock(half % 2);
    module.rst = 0;

    uint64_t now = 0, last_offer = 0;
    for (Request request; fread(&request, sizeof request, 1, stdin) == 1;) {
        const uint64_t beats = request.beats, timed_beats = request.timed ? beats : 0;
        Words in(beats * request.in_words), out(beats * request.out_words);
        Words pauses(timed_beats), offered(timed_beats), accepted(timed_beats), delivered(timed_beats);
        if (!receive(in) || !receive(pauses)) return 1;
        uint64_t taken = 0, given = 0, idle = 0;
        while (!context.gotFinish() && given <= beats) {
            if (idle >= (taken == beats && given == beats ? request.tail : request.patience)) break;
            if (!module.s_axis_tvalid && taken < beats) {
                idle = 0;
                if (now >= last_offer + request.interval + (request.timed ? pauses[taken] : 0)) {
                    memcpy(&module.s_axis_tdata, &in[taken * request.in_words], sizeof module.s_axis_tdata);
                    module.s_axis_tuser = taken == 0;
                    module.s_axis_tlast = taken % request.columns == request.columns - 1;
                    module.s_axis_tvalid = 1;
                    last_offer = now;
                    if (request.timed) offered[taken] = now;
                }
            }
            drive_clock(0);
            const bool takes = module.s_axis_tvalid && module.s_axis_tready, gives = module.m_axis_tvalid;
            if (takes && request.timed) accepted[taken] = now;
            if (gives && given < beats) {
                memcpy(&out[given * request.out_words], &module.m_axis_tdata, sizeof module.m_axis_tdata);
                if (request.timed) delivered[given] = now;
            }
            drive_clock(1);
            if (takes) module.s_axis_tvalid = 0;
            taken += takes, given += gives, now++;
            idle = takes || gives ? 0 : idle + 1;
        }
        send({taken, given, context.gotFinish()});
        for (const Words* words : {&out, &offered, &accepted, &delivered}) send(*words);
        fflush(answers);
    }
    return 0;
}
