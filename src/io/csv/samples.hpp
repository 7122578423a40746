#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tarry {

/// What a model asks of a CSV file. See `CsvHeader` for how columns are found.
struct SampleRequest {
  std::vector<std::string> columns;
  double start = 0;                   ///< the time at which the history ends
  std::optional<std::string> time{};  ///< the title of that column
  /// '.' or ','. It is needed only where every number could be grouping thousands.
  std::optional<char> decimal{};
};

/// The unbroken stretch of one column that holds the start. A gap is a row without a number for the
/// column or for the time.
struct Samples {
  std::vector<double> times;  ///< ascending, two or more
  std::vector<double> values;
  std::string title;
  std::string time_title;
  /// "SOURCE:LINE: cause" for the gap just before the first time, if there is one.
  std::optional<std::string> gap_before;
};

/// Each column of the request over time, in one pass. @throws InputError "SOURCE:LINE: cause"
std::vector<Samples> read_samples(std::string_view text, const std::string& source,
                                  const SampleRequest& request);

/// Times that differ by no more than this count as the same, for samples over `span` of time.
double time_slack(double start, double span);

}  // namespace tarry
