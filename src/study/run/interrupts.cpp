#include "study/run/interrupts.hpp"

namespace tarry::study {

void Interrupts::pause_after(double seconds) { pause_at_ = Clock::now() + Seconds(seconds); }

bool Interrupts::is_due() const {
  // A small step takes only a few times as long as reading the clock.
  return (reason_ && !reason_().empty()) || (pause_at_ < Time::max() && Clock::now() > pause_at_);
}

std::optional<std::string> Interrupts::reason_to_stop(const Comm& comm) const {
  std::string reason = reason_ ? reason_() : "";
  const int first = comm.first_rank_with(!reason.empty());
  if (first == comm.size()) return std::nullopt;
  comm.broadcast(reason, first);
  return reason;
}

}  // namespace tarry::study
