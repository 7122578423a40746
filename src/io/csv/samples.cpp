#include "io/csv/samples.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_map>

#include <tarry/error.hpp>

#include "core/text.hpp"
#include "io/csv/header.hpp"
#include "io/csv/numbers.hpp"
#include "io/csv/titles.hpp"

namespace tarry {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// Sees that a file has one decimal mark, and that it does not group thousands.
class DecimalMark {
 public:
  DecimalMark(const CsvHeader& header, std::optional<char> given)
      : header_(header), mark_(given), is_given_(given) {}

  /// Where both marks occur, one of them groups thousands.
  void note(std::string_view number, std::size_t line) {
    const auto mark = std::ranges::find_if(number, [](char c) { return c == '.' || c == ','; });
    if (mark == number.end()) return;
    if (mark_.value_or(*mark) != *mark) {
      header_.refuse(
          line,
          fmt::format("'{}' has another decimal mark than {}; use one, and no thousands separators",
                      abridged(number), is_given_ ? "the model gives" : "the numbers before it"));
    }
    if (!mark_) doubt_.emplace(line, number);
    mark_ = *mark;
    if (doubt_ && !may_group_thousands(number)) doubt_.reset();
  }

  /// Semicolons part the cells where the comma is the decimal mark, and elsewhere that is a point.
  void check(char separator) const {
    if (!doubt_ || (mark_ == ',') == (separator == ';')) return;
    header_.refuse(
        doubt_->first,
        fmt::format("the '{0}' in {1} may mark decimals or thousands; for decimals add "
                    "decimal = \"{0}\" beside the file's name, and for thousands remove it",
                    *mark_, doubt_->second));
  }

 private:
  const CsvHeader& header_;
  std::optional<char> mark_;
  bool is_given_;
  /// The line and the cell of the first mark, while each could be grouping thousands.
  std::optional<std::pair<std::size_t, std::string>> doubt_;
};

/// The requested columns, row by row, with `missing` for a cell that holds no number.
class SampleTable {
 public:
  SampleTable(const CsvHeader& header, const SampleRequest& request)
      : header_(header), row_(header.rows()), mark_(header, request.decimal) {
    choose_columns(request);
    while (row_.next()) add_row();
    mark_.check(row_.separator());
    if (known_times_ < 2) refuse_lack_of_times();
  }

  /// The stretch of the request's column `which` that holds `start`.
  [[nodiscard]] Samples stretch(std::size_t which, double start) const {
    // These count the rows in the order of time.
    const std::size_t count = times_.size();
    const auto row = [&](std::size_t i) { return descends_ ? count - 1 - i : i; };
    const auto is_whole = [&](std::size_t i) {
      return !std::isnan(times_[row(i)]) && !std::isnan(values_[which][row(i)]);
    };
    const auto gap = [&](std::size_t i) { return describe_gap(row(i), columns_[which]); };

    const double slack = time_slack(start, std::abs(latest_ - first_));
    std::size_t anchor = count;  // the last row up to the start, or else the first
    for (std::size_t i = 0; i < count; ++i) {
      const double t = times_[row(i)];
      if (t <= start + slack || (anchor == count && !std::isnan(t))) anchor = i;
    }
    if (!is_whole(anchor)) throw InputError(gap(anchor));
    std::size_t first = anchor;
    std::size_t last = anchor;
    while (first > 0 && is_whole(first - 1)) --first;
    while (last + 1 < count && is_whole(last + 1)) ++last;
    if (last + 1 < count && times_[row(last)] < start - slack) throw InputError(gap(last + 1));
    if (first == last) throw InputError(gap(first > 0 ? first - 1 : last + 1));

    Samples samples{{}, {}, header_.titles()[columns_[which]], header_.titles()[time_], {}};
    samples.times.reserve(last + 1 - first);
    samples.values.reserve(last + 1 - first);
    for (std::size_t i = first; i <= last; ++i) {
      samples.times.push_back(times_[row(i)]);
      samples.values.push_back(values_[which][row(i)]);
    }
    if (first > 0) samples.gap_before = gap(first - 1);
    return samples;
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const { header_.refuse(row_.line(), cause); }

  void choose_columns(const SampleRequest& request) {
    for (const std::string& title : request.columns) {
      columns_.push_back(header_.column(title));
      if (title == "T" && split_title(header_.titles()[columns_.back()]).quantity == "t" &&
          !request.time)
        header_.refuse("no column has the title 'T', and 't' is the time");
    }
    time_ = request.time ? header_.column(*request.time) : header_.time_column(columns_);
    if (std::ranges::count(columns_, time_) > 0) {
      header_.refuse(fmt::format("the column '{}' is asked for as the time and as a history",
                                 abridged(header_.titles()[time_])));
    }
    values_.resize(columns_.size());
  }

  void add_row() {
    if (row_.has_open_quote()) refuse("a cell opens a quote, and none closes it");
    // Some programs end each row of data with a separator. In a later row alone, an empty cell at
    // the end may have been pushed there by a stray one.
    if (times_.empty()) first_length_ = row_.cells().size();
    const auto spare = row_.cells().subspan(std::min(row_.cells().size(), header_.titles().size()));
    if (!spare.empty() &&
        (row_.cells().size() > first_length_ || !std::ranges::all_of(spare, &std::string::empty)))
      refuse(describe_length(row_));
    // Any cell of a short row may be the one that is left out.
    const bool is_short = row_.cells().size() < header_.titles().size();
    const double t = is_short ? missing : number(time_);
    bool has_gap = std::isnan(t);
    if (!has_gap) check_order(t);
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      values_[i].push_back(std::isnan(t) ? missing : number(columns_[i]));
      has_gap = has_gap || std::isnan(values_[i].back());
    }
    if (has_gap) gaps_[times_.size()] = row_.place();
    times_.push_back(t);
  }

  double number(std::size_t column) {
    const std::string& cell = row_.cells()[column];
    const std::optional<double> value = number_in(cell);
    if (value) mark_.note(cell, row_.line());
    // It casts doubt on the marks of the other rows, so it is no mere gap.
    if (!value && has_grouped_digits(cell))
      refuse(describe_cell(row_, column) + "; thousands take no separator");
    return value.value_or(missing);
  }

  void check_order(double t) {
    if (known_times_ == 0) first_ = t;
    if (known_times_ == 1) descends_ = t < first_;
    if (known_times_ > 0 && (t == latest_ || (t < latest_) != descends_)) {
      mark_.check(row_.separator());  // Thousands that were read as decimals upset the order.
      refuse(fmt::format(
          "the time {} is {}", t,
          std::ranges::count(times_, t) > 0 ? "repeated" : "out of order; sort the rows by time"));
    }
    latest_ = t;
    ++known_times_;
  }

  [[noreturn]] void refuse_lack_of_times() const {
    const auto row = std::ranges::find_if(times_, [](double t) { return std::isnan(t); });
    if (row == times_.end())
      header_.refuse("there must be two rows of numbers or more below this header");
    const bool has_other = known_times_ == 0 && header_.titles().size() > columns_.size() + 1;
    throw InputError(describe_gap(static_cast<std::size_t>(row - times_.begin()), time_) +
                     (has_other ? "; if another column is the time, name it with time = \"TITLE\" "
                                  "beside the file's name"
                                : ""));
  }

  [[nodiscard]] std::string describe_length(const CsvRows& row) const {
    const std::size_t cells = row.cells().size();
    const bool may_be_split = row.separator() == ',' && cells > header_.titles().size();
    return fmt::format("the row has {}, and the header has {}{}", counted(cells, "cell"),
                       header_.titles().size(),
                       may_be_split ? "; a cell that holds a comma needs quotes" : "");
  }

  [[nodiscard]] std::string describe_cell(const CsvRows& row, std::size_t column) const {
    const std::string title = abridged(header_.titles()[column]);
    const std::string& cell = row.cells()[column];
    if (cell.empty()) return fmt::format("the column '{}' is blank", title);
    return fmt::format("the column '{}' holds '{}', which is not a finite number", title,
                       abridged(cell));
  }

  /// Reads the row again, since few gaps ever need a message.
  [[nodiscard]] std::string describe_gap(std::size_t index, std::size_t column) const {
    CsvRows row(gaps_.at(index), row_.separator());
    row.read();
    return header_.message(row.line(),
                           row.cells().size() < header_.titles().size()
                               ? describe_length(row)
                               : describe_cell(row, std::isnan(times_[index]) ? time_ : column));
  }

  const CsvHeader& header_;
  CsvRows row_;
  DecimalMark mark_;
  std::vector<std::size_t> columns_;
  std::size_t time_ = 0;          ///< its column
  std::size_t first_length_ = 0;  ///< the cells in the first row of data

  std::vector<double> times_;
  std::vector<std::vector<double>> values_;               ///< for each of `columns_`
  std::unordered_map<std::size_t, CsvRows::Place> gaps_;  ///< by index in `times_`
  // Of the times that are not missing.
  std::size_t known_times_ = 0;
  double first_ = 0;
  double latest_ = 0;
  bool descends_ = false;
};

}  // namespace

std::vector<Samples> read_samples(std::string_view text, const std::string& source,
                                  const SampleRequest& request) {
  if (text.ends_with('\x1A')) text.remove_suffix(1);  // Windows' copy ends joined files with it.
  if (without_spaces(text).find_first_not_of(" \t\r\n") == std::string_view::npos)
    throw InputError(source + ": the file is empty");
  const CsvHeader header(text, source, request.columns.front());
  const SampleTable table(header, request);
  std::vector<Samples> all;
  all.reserve(request.columns.size());
  for (std::size_t i = 0; i < request.columns.size(); ++i)
    all.push_back(table.stretch(i, request.start));
  return all;
}

double time_slack(double start, double span) {
  constexpr double rounding = 1e-12;  // of times that were printed and read back
  return rounding * (std::abs(start) + span);
}

}  // namespace tarry
