"""What a speller needs beyond its logic: words, a file, trials and their timing."""
