"""One public solver a file, named as its command. Each family's plan and fields have a folder."""
