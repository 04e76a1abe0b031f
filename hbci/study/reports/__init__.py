"""Each paper's analysis of a folder, with the paper's figures beside ours."""
