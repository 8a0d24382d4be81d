"""The file readers behind lc_ros.model.load."""
