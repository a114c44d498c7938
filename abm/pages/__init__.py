"""Reports as verdicts, figures and tables. Nothing here knows any one kind of study."""
