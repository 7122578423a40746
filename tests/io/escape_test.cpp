#include "io/escape.hpp"

#include <gtest/gtest.h>

namespace tarry {
namespace {

TEST(Escape, CsvQuotesWhatWouldSplitACell) {
  EXPECT_EQ(csv_cell("τ_1"), "τ_1");
  EXPECT_EQ(csv_cell("a,b"), "\"a,b\"");
  EXPECT_EQ(csv_cell("a;b"), "\"a;b\"");
  EXPECT_EQ(csv_cell("the \"peak\"\n"), "\"the \"\"peak\"\"\n\"");
}

TEST(Escape, CsvKeepsFormulasAsText) {
  EXPECT_EQ(csv_cell("=1+1"), "\"'=1+1\"");
  EXPECT_EQ(csv_cell(" @sum"), "\"' @sum\"");
  EXPECT_EQ(csv_cell("-u"), "\"'-u\"");
  EXPECT_EQ(csv_cell("u-v"), "u-v");
  EXPECT_EQ(csv_cell("a;=1+1"), "\"a;'=1+1\"");
  EXPECT_EQ(csv_cell("\t=1\r+2"), "\"\t'=1\r'+2\"");
  EXPECT_NE(csv_cell("'=1"), csv_cell("=1"));
  EXPECT_EQ(csv_cell("1e5"), "\"1e5\"");
}

TEST(Escape, XmlHoldsNoMarkupAndNoControlCharacters) {
  EXPECT_EQ(xml_text("<a&\"τ\">\n\x01"), "&#60;a&#38;&#34;τ&#34;&#62;&#10;\uFFFD");
}

TEST(Escape, BytesThatAreNotUtf8AreReplaced) {
  EXPECT_EQ(valid_utf8("aτ−𝜏"), "aτ−𝜏");
  EXPECT_EQ(valid_utf8("caf\xE9 noir"), "caf\uFFFD noir");
  EXPECT_EQ(valid_utf8("\xC0\xAF"), "\uFFFD\uFFFD");
  EXPECT_EQ(valid_utf8("\xED\xA0\x80"), "\uFFFD\uFFFD\uFFFD");
  EXPECT_EQ(valid_utf8("\xCF"), "\uFFFD");
  EXPECT_EQ(valid_utf8({"a\0b", 3}), "a\uFFFDb");
  EXPECT_EQ(xml_text("\uFFFF\xE9"), "\uFFFD\uFFFD");
}

TEST(Escape, Hdf5KeysAreSingleStepsThatNeverCollide) {
  EXPECT_EQ(hdf5_key("τ_1"), "τ_1");
  EXPECT_EQ(hdf5_key("a/b: c"), "a%2Fb%3A%20c");
  EXPECT_EQ(hdf5_key("a%2Fb"), "a%252Fb");
  EXPECT_EQ(hdf5_key("."), "%2E");
  EXPECT_EQ(hdf5_key(""), "%");
}

TEST(Escape, AShellTakesAWordAsItIs) {
  EXPECT_EQ(shell_word("runs/wave-2.out"), "runs/wave-2.out");
  EXPECT_EQ(shell_word(""), "''");
  EXPECT_EQ(shell_word("it's $HOME"), R"('it'\''s $HOME')");
}

}  // namespace
}  // namespace tarry
