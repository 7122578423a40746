#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <vector>

#include "core/scramble.hpp"

namespace tarry {

/// The keys, ascending, that a crowd shares among `count` readers: a few hundred or more, and
/// about one in 64 or more. It goes by a sample, so it costs little where there is none.
template <class KeyOf, class Key = std::invoke_result_t<KeyOf, std::size_t>>
std::vector<Key> crowded_keys(std::size_t count, KeyOf key_of) {
  constexpr std::size_t readers_for_a_sample = 32;
  constexpr std::size_t most_samples = 512;
  constexpr std::size_t samples_of_a_crowd = 8;
  std::vector<Key> sample(std::min(count / readers_for_a_sample, most_samples));
  for (std::size_t i = 0; i < sample.size(); ++i) sample[i] = key_of(scramble(i) % count);
  std::ranges::sort(sample);
  std::vector<Key> keys;
  for (std::size_t i = 0; i + samples_of_a_crowd <= sample.size(); ++i) {
    if (sample[i] == sample[i + samples_of_a_crowd - 1] &&
        (keys.empty() || keys.back() != sample[i]))
      keys.push_back(sample[i]);
  }
  return keys;
}

}  // namespace tarry
