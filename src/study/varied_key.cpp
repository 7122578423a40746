#include "study/varied_key.hpp"

#include <fmt/format.h>

#include <cmath>

#include <tarry/error.hpp>
#include <tarry/text.hpp>

namespace tarry::study {

VariedKey::VariedKey(const model::ModelFile& file, const ParameterRange& range)
    : ParameterRange(range) {
  model::ModelFile trial = file;
  trial.set(name, 0, origin);
  const std::string_view table = "parameters.";
  if (name.starts_with(table)) {
    name.erase(0, table.size());
    trial = file;
    trial.set(name, 0, origin);
  }
  if (!std::isfinite(from) || !std::isfinite(to)) refuse("needs finite ends");
}

void VariedKey::refuse(std::string_view complaint) const {
  throw InputError(fmt::format("{} {} {}", origin, abridged(name), complaint));
}

}  // namespace tarry::study
