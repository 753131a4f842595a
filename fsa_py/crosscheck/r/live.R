# Makes one call for live_r/bridge.py, and describes it as a line of a record does.

# An R value from its parts. Nothing here parses text.
build <- function(type, values, absent, attribute_names, attribute_values) {
  x <- if (type == "list") values else as.vector(values, type)
  x[absent] <- NA
  if (length(attribute_names)) attributes(x) <- structure(attribute_values, names = attribute_names)
  x
}

formula_calls <- c(
  "~", "+", "-", "*", "/", ":", "^", "(", "%in%", "==", "!=", "<", ">", "<=", ">=", "&", "|", "!",
  "I", "c", "log", "exp", "sqrt", "abs", "factor", "as.factor", "as.numeric", "poly", "scale"
)

# A formula, or NULL if the text is not one that only does arithmetic.
build_formula <- function(text) {
  harmless <- function(x) {
    if (!is.call(x)) return(TRUE)
    is.symbol(x[[1]]) && as.character(x[[1]]) %in% formula_calls &&
      all(vapply(as.list(x)[-1], harmless, NA))
  }
  parsed <- tryCatch(str2lang(text), error = function(e) NULL)
  if (is.call(parsed) && identical(parsed[[1]], quote(`~`)) && harmless(parsed)) {
    eval(parsed, globalenv())
  }
}

# "" if the package loads, else R's reason.
load_problem <- function(package) {
  quietly <- function() suppressWarnings(suppressMessages(loadNamespace(package)))
  tryCatch({ quietly(); "" }, error = conditionMessage)
}

formal_names <- function(package, name) c("", names(formals(get(name, asNamespace(package)))))

# list(the line, R's result). The call runs in `folder`, where RMark may leave its files.
call_live <- function(package, name, argument_names, arguments, folder) {
  names(arguments) <- argument_names
  home <- setwd(folder)
  on.exit(setwd(home))
  heard <- list()
  hear <- function(kind, restart) function(condition) {
    heard[[kind]] <<- c(heard[[kind]], conditionMessage(condition))
    tryInvokeRestart(restart)
  }
  result <- NULL
  # Arguments are passed as variables, since RMark keeps the expressions that it is given.
  variables <- structure(arguments, names = paste0("x", seq_along(arguments), recycle0 = TRUE))
  symbols <- structure(lapply(names(variables), as.name), names = argument_names)
  frame <- list2env(variables, parent = globalenv())
  printed <- utils::capture.output(result <- tryCatch(
    withCallingHandlers(
      do.call(get(name, asNamespace(package)), symbols, envir = frame),
      warning = hear("warnings", "muffleWarning"), message = hear("messages", "muffleMessage")
    ),
    error = function(error) { heard$error <<- conditionMessage(error); NULL }
  ))
  members <- list(
    "function" = json_strings(name), package = json_strings(package),
    version = json_strings(getNamespaceVersion(package)),
    arguments = json_object(lapply(arguments, encode)),
    warnings = json_array(json_strings(heard$warnings)),
    messages = json_array(json_strings(heard$messages)),
    printed = json_strings(paste0(printed, "\n", collapse = "", recycle0 = TRUE))
  )
  if (is.null(heard$error)) members$result <- encode(result)
  if (!is.null(heard$error)) members$error <- json_strings(heard$error)
  list(json_object(members), result)
}
