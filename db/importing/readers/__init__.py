"""One reader for each format of directory. All of them fill a `SourceReading`."""
