#include "space/restriction.hpp"

#include <algorithm>

#include "core/exchange.hpp"
#include "core/numbering.hpp"

namespace tarry {

Array restricted(const Domain& fine, std::span<const double> state, const Domain& coarse,
                 EntryOrder order) {
  std::vector<Position> positions(coarse.size());
  for (std::size_t point = 0; point < positions.size(); ++point)
    positions[point] = coarse.position(point);
  coarse.tell_apart(positions);
  const Interpolation shares = fine.locate(positions);
  const Ownership ownership(fine.comm(), fine.size());
  std::vector<std::int64_t> twins;
  std::vector<int> owners;
  for (std::size_t point = 0; point < positions.size(); ++point) {
    const double* weights = shares.weights.data();
    const double* largest =
        std::max_element(weights + shares.first[point], weights + shares.first[point + 1]);
    twins.push_back(shares.points.at(largest - weights));
    owners.push_back(ownership.owner(twins.back()));
  }
  const Exchange exchange(fine.comm(), owners);
  const std::vector<std::int64_t> asked = exchange.send(twins);

  Array result(order.size(coarse.size()));
  std::vector<double> answers(asked.size());
  for (std::size_t unknown = 0; unknown < order.components(); ++unknown) {
    for (std::size_t i = 0; i < asked.size(); ++i)
      answers[i] = state[order.entry(static_cast<std::size_t>(asked[i] - fine.first()), unknown)];
    const std::vector<double> values = exchange.answer(answers);
    for (std::size_t point = 0; point < positions.size(); ++point)
      result[order.entry(point, unknown)] = values[point];
  }
  return result;
}

}  // namespace tarry
