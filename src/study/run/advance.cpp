#include "study/run/advance.hpp"

#include <fmt/format.h>

#include <tarry/error.hpp>
#include <tarry/text.hpp>

#include "solver/view.hpp"
#include "study/run/memory_watch.hpp"

namespace tarry::study {

void advance(Job& job, Interrupts& interrupts, const std::function<void()>& save) {
  Integrator& loop = job.loop();
  const Comm& comm = loop.system().comm;
  MemoryWatch memory(loop);
  const auto wants_pause = [&] { return interrupts.is_due() || memory.is_short(); };
  for (;;) {
    if (save) interrupts.pause_after(job.model().output.checkpoint_every);
    if (loop.advance_to(job.model().end, wants_pause)) return;
    const bool is_short = comm.any(memory.is_short());
    if (save) save();
    const auto reason = interrupts.reason_to_stop(comm);
    if (!is_short && !reason) continue;
    if (loop.settings().prints_view) print_view(loop);
    if (!is_short) throw Stopped(fmt::format("stopped by {} at t = {:.9g}", *reason, loop.time()));
    throw MemoryShort(fmt::format(
        "the memory is nearly full at t = {:.9g}, where the history has grown to {}; fewer cells "
        "or longer steps need less",
        loop.time(), readable_bytes(static_cast<double>(loop.history_bytes()))));
  }
}

}  // namespace tarry::study
