# R's start-up profile for `fsa-py record`: starts the recorder, then lets Rscript run the
# user's script as it always does. recorder.py sets the variables that are read here.

# The value of this block sees only an error that nothing in the script catches.
globalCallingHandlers(error = local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("FSA_PY_FOLDER")
  for (part in c("encode.R", "watch.R", "recorder.R", "places.R", "markdown.R")) {
    sys.source(file.path(Sys.getenv("FSA_PY_RECORDER"), part), environment(), keep.source = FALSE)
  }

  # The user's own profile still runs, and is the only one in any R that the script starts.
  profiles <- Sys.getenv("FSA_PY_PROFILE")
  if (nzchar(profiles)) Sys.setenv(R_PROFILE_USER = profiles) else Sys.unsetenv("R_PROFILE_USER")
  if (!nzchar(profiles)) profiles <- c(".Rprofile", "~/.Rprofile")
  profile <- Find(file.exists, profiles)
  if (!is.null(profile)) sys.source(profile, globalenv())

  # Rscript's own device would overwrite Rplots.pdf.
  options(keep.source = TRUE, device = function(...) grDevices::pdf(NULL))
  watched <- utils::read.delim(file.path(folder, "watched.tsv"), colClasses = "character")
  start_recording(folder, watched)
  script <- Sys.getenv("FSA_PY_SCRIPT")
  if (grepl("[.](rmd|qmd)$", script, ignore.case = TRUE)) {
    options(fsa_py.run = function() start_document(script))
  } else {
    follow_statements(script)
  }
  function(error) {
    writeLines(enc2utf8(conditionMessage(error)), file.path(folder, "failure"), useBytes = TRUE)
  }
}))
