#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "core/comm.hpp"

namespace tarry::study {

/// Collective. Gives every rank the values of rank 0.
template <class Value>
requires std::is_trivially_copyable_v<Value>
void broadcast(const Comm& comm, std::vector<Value>& values) {
  std::string bytes(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Value));
  comm.broadcast(bytes);
  values.resize(bytes.size() / sizeof(Value));
  bytes.copy(reinterpret_cast<char*>(values.data()), bytes.size());
}

}  // namespace tarry::study
