"""Stories: documents, with their reposts and near copies counted once."""
