# R values as JSON text, without loss and with base R alone. decoding.py reads them back.

json_strings <- function(x) {
  absent <- is.na(x)
  x <- as.character(x)
  unusual <- grepl("[^ !#-\\[\\]-~]", x, perl = TRUE, useBytes = TRUE)
  if (any(unusual)) x[unusual] <- escaped(as_utf8(x[unusual]))
  x <- paste0("\"", x, "\"", recycle0 = TRUE)
  x[absent] <- "null"
  x
}

# Text that is valid neither as UTF-8 nor in the locale is taken as Latin-1, which loses no byte.
as_utf8 <- function(x) {
  latin1 <- Encoding(x) == "latin1"
  native <- !latin1 & !validUTF8(x)
  converted <- iconv(x[native], "", "UTF-8")
  latin1[native] <- is.na(converted)
  x[native & !latin1] <- converted[!is.na(converted)]
  x[latin1] <- iconv(x[latin1], "latin1", "UTF-8")
  x
}

escaped <- function(x) {
  x <- gsub("([\"\\\\])", "\\\\\\1", x, perl = TRUE, useBytes = TRUE)
  x <- gsub("\n", "\\n", x, fixed = TRUE, useBytes = TRUE)
  if (any(grepl("[\001-\037]", x, perl = TRUE, useBytes = TRUE))) {
    for (code in 1:31) {
      x <- gsub(intToUtf8(code), sprintf("\\u%04x", code), x, fixed = TRUE, useBytes = TRUE)
    }
  }
  Encoding(x) <- "UTF-8"
  x
}

json_doubles <- function(x) {
  # Division is correctly rounded, so this proves that the short text reads back as x.
  short <- is.finite(x) & abs(x) < 1e6 & round(x * 1e8) / 1e8 == x
  text <- sprintf(c("%.17g", "%.15g")[short + 1], x)
  special <- !is.finite(x)
  text[special] <- paste0("\"", text[special], "\"")
  text[is.na(x) & !is.nan(x)] <- "null"
  text
}

json_array <- function(texts) paste0("[", paste(texts, collapse = ","), "]")

json_object <- function(texts) {
  members <- paste0(json_strings(names(texts)), ":", unlist(texts), recycle0 = TRUE)
  paste0("{", paste(members, collapse = ","), "}")
}

json_elements <- function(x) {
  text <- switch(typeof(x),
    double = json_doubles(x),
    character = json_strings(x),
    logical = c("false", "true")[x + 1],
    as.character(as.integer(x))
  )
  text[is.na(text)] <- "null"
  text
}

# `share` is given the text of every value, and may return a reference to stand for it.
encode <- function(x, share = identity) {
  if (is.null(x)) return("null")
  type <- if (is.language(x)) "language" else if (is.list(x)) "list" else typeof(x)
  if (!type %in% c("language", "list", "logical", "integer", "double", "character", "raw")) {
    return(json_object(list(opaque = json_array(json_strings(type)))))
  }
  labels <- attributes(x)
  labels[c(".Environment", ".internal.selfref", "srcref", "srcfile", "wholeSrcref")] <- NULL
  if ("row.names" %in% names(labels) && .row_names_info(x) < 0) {
    labels$row.names <- c(NA, .row_names_info(x))
  }
  # A time with no zone is in this machine's, which the reader may not share.
  if (inherits(x, "POSIXct") && !any(nzchar(labels$tzone[1]))) {
    labels$tzone <- suppressWarnings(Sys.timezone())
  }
  if (!is.symbol(x)) attributes(x) <- NULL
  elements <- switch(type,
    language = json_strings(paste(trimws(deparse(x, width.cutoff = 500L)), collapse = " ")),
    list = vapply(seq_along(x), function(i) encode(x[[i]], share), ""),
    json_elements(x)
  )
  share(spell(type, elements, lapply(labels, encode, share)))
}

# The shortest of the format's spellings that says everything about a value.
spell <- function(type, elements, labels) {
  if (!length(labels) && length(elements) == 1 && elements != "null") {
    if (type %in% c("logical", "integer", "character")) return(elements)
    if (type == "double" && !startsWith(elements, "\"")) {
      return(if (grepl("[.e]", elements, perl = TRUE)) elements else paste0(elements, ".0"))
    }
  }
  if (!length(labels) && type == "character") return(json_array(elements))
  members <- structure(list(json_array(elements)), names = type)
  if (length(labels)) members$attributes <- json_object(labels)
  json_object(members)
}
