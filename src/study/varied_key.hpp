#pragma once

#include <string>
#include <string_view>

#include <tarry/model.hpp>

#include "model/model_file.hpp"

namespace tarry::study {

/// A range whose name has been found in a model file.
struct VariedKey : ParameterRange {
  /// @throws InputError if `file` can have no such key, or an end is not finite.
  VariedKey(const model::ModelFile& file, const ParameterRange& range);

  /// Throws "ORIGIN NAME `complaint`".
  [[noreturn]] void refuse(std::string_view complaint) const;
};

}  // namespace tarry::study
