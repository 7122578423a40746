#include <tarry/error.hpp>
#include <tarry/state.hpp>

#include "system/state_data.hpp"

namespace tarry {
namespace {

std::span<const double> present(std::span<const double> values) {
  if (values.data() == nullptr) {
    throw Error(
        "the present u is not shown to Dirichlet data, nor to a delay that does not depend on the "
        "solution");
  }
  return values;
}

std::span<const double> requested(std::span<const double> ghosted) {
  if (ghosted.data() == nullptr) {
    throw Error("values with ghost points were read without a call of Problem::request_ghosts");
  }
  return ghosted;
}

const auto& delayed_at(const StateData& data, std::size_t index) {
  if (index >= data.delayed.size()) throw Error("a Delay of another problem was read");
  return data.delayed[index];
}

}  // namespace

double State::t() const { return data_->t; }

std::span<const double> State::u() const { return present(data_->present.owned); }

std::span<const double> State::delayed(Delay delay) const {
  return present(delayed_at(*data_, delay.index_).owned);
}

std::span<const double> State::ghosted_u() const {
  present(data_->present.owned);
  return requested(data_->present.ghosted);
}

std::span<const double> State::ghosted(Delay delay) const {
  present(delayed_at(*data_, delay.index_).owned);
  return requested(data_->delayed[delay.index_].ghosted);
}

}  // namespace tarry
