#pragma once

#include <functional>
#include <string>
#include <string_view>

#include <tarry/results.hpp>

namespace tarry::cli {

/// Standard output and standard error, written by rank 0 alone. No text can command a terminal.
class Console {
 public:
  /// MPI must have started.
  Console(bool wants_json, bool is_quiet);

  // Among all the ranks of the program.
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int ranks() const { return ranks_; }
  [[nodiscard]] bool is_quiet() const { return is_quiet_; }

  void warn(std::string_view warning) const;
  /// Text for a reader, which --json and --quiet leave out.
  void say(std::string_view text) const;
  /// What --json prints with the outcome. It does so after a failure too, so set it as results
  /// come.
  void set_json(std::function<std::string(const Outcome&)> json) { json_ = std::move(json); }
  /// The same for the result of a study.
  template <class Result>
  void keep(const Result& result) {
    if (!wants_json_) return;
    set_json([kept = result](const Outcome& outcome) mutable {
      kept.outcome = outcome;
      return to_json(kept);
    });
  }
  /// The last line of a command that has succeeded.
  void say_where(const StudyResult& result) const;

  /// Prints the message and the JSON, and returns the exit code. It does not communicate.
  [[nodiscard]] int finish(const Outcome& outcome) const;
  /// The same from any rank, for a failure that the others know nothing of.
  [[nodiscard]] int finish_alone(const Outcome& outcome) const;

 private:
  int rank_ = 0;
  int ranks_ = 1;
  bool wants_json_;
  bool is_quiet_;
  std::function<std::string(const Outcome&)> json_;
};

/// Sends to standard error all that is printed from now on, by any library, except the JSON.
void keep_output_for_json();

inline int exit_code(const Outcome& outcome) { return static_cast<int>(outcome.status); }

}  // namespace tarry::cli
