#pragma once

#include <string>
#include <string_view>

#include <tarry/text.hpp>

namespace tarry {

/// `text` with U+FFFD in place of NUL and of whatever is not UTF-8.
std::string valid_utf8(std::string_view text);

/// One cell of a CSV row. Text that a spreadsheet would run as a formula gets an apostrophe first.
std::string csv_cell(std::string_view text);

/// The content of an XML element or of a quoted attribute.
std::string xml_text(std::string_view text);

/// One step of an HDF5 path that XDMF can also name. Letters, digits, '_' and characters beyond
/// ASCII stay, and other bytes become %XX, so different names never meet.
std::string hdf5_key(std::string_view name);

}  // namespace tarry
