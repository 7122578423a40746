#pragma once

#include <string>

namespace tarry::phi {

struct Spread;

/// An engine's own account of how it would serve an operator. It is the same on every rank, and
/// comes from a `Spread` alone, never from the communicator or the share that the operator has.
struct Fit {
  /// A slow engine serves only on request.
  enum class Verdict { suited, slow, unable };
  Verdict verdict = Verdict::suited;
  std::string reason;      ///< for `-ts_view`, or for the refusal
  double work_states = 0;  ///< the most memory that it takes, as a multiple of one state
};

}  // namespace tarry::phi
