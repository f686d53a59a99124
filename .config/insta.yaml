# A snapshot that differs fails its test, and no file is written. docs/contributing.md says how to update one.
behavior:
  update: "no"
