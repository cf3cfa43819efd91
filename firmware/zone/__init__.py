"""The moving-block zone controller: tracking, locking and authorities."""
