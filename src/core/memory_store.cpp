#include "core/memory_store.hpp"

#include <algorithm>

#include <tarry/error.hpp>

namespace tarry {

void MemoryStore::numbers(const std::string& name, std::vector<double>& values) {
  if (is_reading_) values = numbers_[name];
  if (!is_reading_) numbers_[name] = values;
}

void MemoryStore::text(const std::string& name, std::string& text) {
  if (is_reading_) text = texts_[name];
  if (!is_reading_) texts_[name] = text;
}

void MemoryStore::states(const std::string& name, const Archive::Arrays& states,
                         std::size_t /*width*/) {
  std::vector<std::vector<double>>& stored = arrays_[name];
  if (!is_reading_) {
    for (const std::span<double> state : states) stored.emplace_back(state.begin(), state.end());
    return;
  }
  if (!std::ranges::equal(stored, states, {}, std::ranges::size, std::ranges::size))
    throw Error(file() + " has another size of " + name);
  for (std::size_t i = 0; i < states.size(); ++i) std::ranges::copy(stored[i], states[i].begin());
}

bool MemoryStore::shares(const std::string& name, const Archive::Arrays& arrays) {
  states(name, arrays, 0);
  return true;
}

}  // namespace tarry
