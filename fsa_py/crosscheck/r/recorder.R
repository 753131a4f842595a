# Writes the user's calls to the watched packages to a record, one line as each call ends.

state <- new.env()

# `watched` has one row a function: package, name, reads, writes, scans, dots.
# `folder` receives one file for each process.
start_recording <- function(folder, watched) {
  state$folder <- folder
  state$packages <- unique(watched$package)
  state$watched <- watched
  state$process <- Sys.getpid()
  state$shared <- character()
  state$shared_ids <- character()
  state$busy <- FALSE
  write_line(list(R = json_strings(as.character(getRversion()))))
  for (package in state$packages) {
    if (isNamespaceLoaded(package)) watch_package(package)
    setHook(packageEvent(package, "onLoad"), function(name, path) watch_package(name))
  }
}

write_line <- function(members) {
  name <- if (Sys.getpid() == state$process) "main" else paste0("worker", Sys.getpid())
  connection <- file(file.path(state$folder, paste0(name, ".part")), "ab")
  on.exit(close(connection))
  writeLines(json_object(members), connection, useBytes = TRUE)
}

# A long value is written once, on a line of its own, and referred to from then on.
share <- function(text) {
  if (nchar(text, "bytes") < 200) return(text)
  id <- state$shared_ids[match(text, state$shared)]
  if (is.na(id)) {
    # Forked workers number their values apart from each other.
    offset <- if (Sys.getpid() == state$process) 0 else Sys.getpid() * 1e7
    id <- sprintf("%.0f", offset + length(state$shared) + 1)
    write_line(list(define = id, value = text))
    state$shared <- c(state$shared, text)
    state$shared_ids <- c(state$shared_ids, id)
  }
  paste0("{\"use\":", id, "}")
}

# The members that say what was called, and from which statement of the user's files.
heading <- function(about, frame) {
  members <- list(
    "function" = json_strings(about$generic), package = json_strings(about$package),
    version = json_strings(about$version)
  )
  if (about$name != about$generic) members$method <- json_strings(about$name)
  c(members, place_members(sys.calls()[seq_len(frame_number(frame))]))
}

# A function that is not mirrored is noted once for each statement that calls it. A print
# method is not: it only shows the result of a call that has its own line.
note_call <- function(about, frame) {
  if (about$generic == "print" || !is_users_call(frame)) return()
  note_engine(about)
  members <- heading(about, frame)
  key <- paste(about$name, members$file, members$line)
  if (!key %in% state$noted) write_line(c(members, mirrored = "false"))
  state$noted <- union(state$noted, key)
}

# The arguments that were given, under their full names; unnamed ones are ..1, ..2 and so on.
given_arguments <- function(about, frame) {
  # missing() is true of an argument that the user's own function passed on without a value.
  is_given <- function(name) !do.call(missing, list(as.name(name)), envir = frame)
  given <- mget(Filter(is_given, setdiff(about$formals, "...")), frame)
  if (!"..." %in% about$formals) return(given)
  dots <- do.call(list, list(quote(...)), envir = frame)
  if (nzchar(about$dots) && length(dots)) {
    receiver <- get(about$dots, asNamespace(about$package))
    numbered <- as.call(c(quote(f), structure(as.list(seq_along(dots)), names = names(dots))))
    matched <- tryCatch(match.call(receiver, numbered), error = function(e) numbered)
    matched <- unlist(as.list(matched)[-1])
    dots <- structure(dots[matched], names = names(matched))
  }
  if (is.null(names(dots))) names(dots) <- character(length(dots))
  unnamed <- !nzchar(names(dots))
  names(dots)[unnamed] <- paste0("..", seq_len(sum(unnamed)))
  c(given, dots)
}

# The user's names for the arguments that were plain variables.
argument_symbols <- function(about, frame, arguments) {
  spelled <- function(name) do.call(substitute, list(as.name(name), frame))
  symbols <- sapply(intersect(names(arguments), about$formals), spelled, simplify = FALSE)
  lapply(Filter(is.symbol, symbols), function(symbol) json_strings(as.character(symbol)))
}

# What RMark is about to find among the caller's variables.
scanned_variables <- function(kind, caller, arguments) {
  if (kind == "models") {
    # Given a list of models, RMark looks no further.
    if (any(vapply(arguments, inherits, NA, c("mark", "marklist")))) return(list())
    names <- ls(caller)
    wanted <- function(x) inherits(x, c("mark", "marklist"))
  } else {
    listed <- Filter(is.data.frame, arguments["model.list"])
    names <- if (length(listed)) as.character(unlist(listed)) else ls(caller, pattern = ".[.]")
    has_formula <- function(x) is.list(x) && !is.object(x) && !is.null(x$formula)
    wanted <- function(x) has_formula(x) || (is.list(x) && length(x) && has_formula(x[[1]]))
    if (length(listed)) wanted <- is.list
  }
  value <- function(name) tryCatch(get(name, caller), error = function(e) NULL)
  Filter(wanted, sapply(unique(names), value, simplify = FALSE))
}

# The content of the file that an argument names. RMark supplies ".inp" where it is left out.
# A `project` for MARK is two files, which are kept end to end.
file_content <- function(name, project = FALSE) {
  if (!is.character(name) || length(name) != 1) return(NULL)
  paths <- c(name, paste0(name, ".inp"))
  paths <- paths[file.exists(paths) & !dir.exists(paths)]
  if (!length(paths)) return(NULL)
  path <- if (grepl(".", basename(name), fixed = TRUE)) paths[1] else paths[length(paths)]
  parts <- if (project) paste0(name, c(".Rinp", ".inp")) else path
  bytes <- do.call(c, lapply(parts, function(each) readBin(each, "raw", file.size(each))))
  text <- if (!any(bytes == 0)) rawToChar(bytes)
  content <- if (length(text) && validUTF8(text)) {
    Encoding(text) <- "UTF-8"
    list(text = share(json_strings(text)))
  } else {
    list(hex = share(json_strings(paste(bytes, collapse = ""))))
  }
  json_object(c(name = json_strings(basename(path)), content))
}

# R names the innermost call in an error or warning, which would now be the recorder's.
blame_call <- function(condition, call) {
  blamed <- deparse(conditionCall(condition), nlines = 1)
  if (!grepl("^(withCallingHandlers\\(body,|record_call\\(about,)", blamed)) return()
  condition$call <- call
  if (inherits(condition, "error")) stop(condition)
  warning(condition)
  tryInvokeRestart("muffleWarning")
}

# Fits made by fsa_py's stand-in for MARK are no independent check, and the record must say so.
note_engine <- function(about) {
  if (!grepl("^(mark|mark.wrapper.*|run.mark.model|rerun.mark|run.models)$", about$name)) return()
  program <- mark_program()
  if (!nzchar(program) || program %in% state$engines) return()
  state$engines <- c(state$engines, program)
  said <- tryCatch(suppressWarnings(system2(program, "-v", stdout = TRUE)), error = function(e) NULL)
  if (isTRUE(startsWith(c(said, "")[1], "fsa_py"))) file.create(file.path(state$folder, "stand-in"))
}

# RMark takes the program on the PATH. Only on Windows does it then look in MarkPath.
mark_program <- function() {
  if (.Platform$OS.type != "windows") return(Sys.which("mark"))
  folder <- get0("MarkPath", globalenv(), mode = "character")
  found <- Sys.which(c("mark.exe", file.path(folder, "mark.exe")))
  c(found[nzchar(found)], "")[1]
}

record_call <- function(about, frame, body) {
  if (!is_users_call(frame)) return(body)
  # Arguments are evaluated first, so that calls nested in them are recorded before this one.
  arguments <- given_arguments(about, frame)
  members <- heading(about, frame)
  note_engine(about)
  add <- function(name, texts, join = json_object) {
    if (length(texts)) members[[name]] <<- join(texts)
  }
  members$arguments <- json_object(lapply(arguments, encode, share))
  add("symbols", argument_symbols(about, frame, arguments))
  if (nzchar(about$scans)) {
    caller <- do.call(parent.frame, list(), envir = frame)
    add("variables", lapply(scanned_variables(about$scans, caller, arguments), encode, share))
  }
  if (nzchar(about$reads)) members$read <- file_content(arguments[[about$reads]])

  heard <- list()
  hear <- function(kind) function(condition) {
    heard[[kind]] <<- c(heard[[kind]], conditionMessage(condition))
    if (kind != "messages") blame_call(condition, sys.call(frame_number(frame)))
  }
  finish <- function(result) {
    if (identical(result, state)) {
      # With no error either, the user interrupted the call or left it at a warning.
      if (is.null(heard$error)) return()
      members$error <<- json_strings(heard$error[length(heard$error)])
    } else {
      members$result <<- encode(result, share)
      if (nzchar(about$writes)) {
        members$written <<- file_content(arguments[[about$writes]], about$writes == "project.name")
      }
    }
    add("warnings", json_strings(heard$warnings), json_array)
    add("messages", json_strings(heard$messages), json_array)
    if (nzchar(printed)) members$printed <<- json_strings(printed)
    write_line(members)
  }

  console <- rawConnection(raw(), "w")
  sinks <- sink.number()
  sink(console, split = TRUE)
  state$busy <- TRUE
  printed <- ""
  on.exit({
    state$busy <- FALSE
    while (sink.number() > sinks) sink()
    printed <- rawToChar(rawConnectionValue(console))
    close(console)
    # Only the function's own exit code can see a value that it gives with return().
    at_exit <- as.call(list(finish, call("returnValue", state)))
    do.call(on.exit, list(at_exit, TRUE), envir = frame)
  })
  withCallingHandlers(
    body,
    error = hear("error"), warning = hear("warnings"), message = hear("messages")
  )
}
