#include "shell/stopping.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <optional>

#include <tarry/options.hpp>

namespace tarry::cli {
namespace {

struct Signal {
  int number;
  const char* name;
};
constexpr std::array<Signal, 7> stopping{{{SIGTERM, "SIGTERM"},
                                          {SIGINT, "SIGINT"},
                                          {SIGUSR1, "SIGUSR1"},
                                          {SIGUSR2, "SIGUSR2"},
                                          {SIGHUP, "SIGHUP"},
                                          {SIGPIPE, "SIGPIPE"},
                                          {SIGXCPU, "SIGXCPU"}}};

// One of MPI's threads may be the one that receives it.
std::atomic<int> received = 0;

using Clock = std::chrono::steady_clock;
std::atomic<Clock::time_point> first_interrupt = Clock::time_point::max();

/// A second Ctrl-C does not wait. One that follows at once is the same: `timeout` sends its signal
/// both to the process and to its group.
void note_signal(int number) {
  constexpr std::chrono::milliseconds same_interrupt(500);
  received = number;
  if (number != SIGINT) return;
  const Clock::time_point now = Clock::now();
  Clock::time_point first = Clock::time_point::max();
  if (first_interrupt.compare_exchange_strong(first, now) || now - first < same_interrupt) return;
  static_cast<void>(std::signal(SIGINT, SIG_DFL));
  static_cast<void>(std::raise(SIGINT));
}

}  // namespace

void catch_signals() {
  for (const Signal& signal : stopping) {
    struct sigaction action {};
    sigaction(signal.number, nullptr, &action);
    if (signal.number == SIGHUP && action.sa_handler == SIG_IGN) continue;  // as under nohup
    action = {};
    action.sa_handler = note_signal;
    action.sa_flags = SA_RESTART;
    sigaction(signal.number, &action, nullptr);
  }
}

std::function<std::string()> signal_or_wall_time(const Arguments& arguments) {
  std::optional<std::chrono::duration<double>> limit;
  if (const auto text = arguments.value("wall-time"))
    limit.emplace(positive_number(*text, "--wall-time, in seconds,"));
  return [limit, began = Clock::now()]() -> std::string {
    if (const int number = received; number != 0)
      return std::ranges::find(stopping, number, &Signal::number)->name;
    if (limit && Clock::now() - began > *limit) return "--wall-time";
    return {};
  };
}

}  // namespace tarry::cli
