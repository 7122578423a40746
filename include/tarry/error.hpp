#pragma once

#include <stdexcept>
#include <string>

namespace tarry {

/// The root of tarry's exceptions. A plain `Error` may have struck one rank alone.
struct Error : std::runtime_error {
  using runtime_error::runtime_error;
};

/// Thrown on every rank with the same message, so catching it cannot leave a rank waiting.
struct CollectiveError : Error {
  using Error::Error;
};

/// A model, option or argument is wrong. Nothing was computed with it.
struct InputError : CollectiveError {
  using CollectiveError::CollectiveError;
};

/// The solution cannot be continued. The solver keeps its last accepted state.
struct SolveError : CollectiveError {
  using CollectiveError::CollectiveError;
};

/// A study has obeyed its caller's wish to stop.
struct Stopped : CollectiveError {
  using CollectiveError::CollectiveError;
};

/// A run has stopped before its history could fill the memory.
struct MemoryShort : CollectiveError {
  using CollectiveError::CollectiveError;
};

}  // namespace tarry
