package tagmill;

import java.io.FileNotFoundException;
import java.io.IOException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** Lists any number of folders in one call from Python, which would need several for each file. NUL ends each value. */
public class Listing {
    /** The path, size and time of each file at or under the roots. */
    public String files(FileSystem system, String roots, boolean arePatterns) throws IOException {
        StringBuilder found = new StringBuilder();
        for (String name : roots.split("\0")) {
            Path root = system.makeQualified(new Path(name));
            if (!walk(system, root, found) && arePatterns) {
                FileStatus[] matches = system.globStatus(new Path(name));
                for (int at = 0; matches != null && at < matches.length; at++) {
                    add(system, matches[at], found);
                }
            }
        }
        return found.toString();
    }

    public String names(FileSystem system, Path folder) throws IOException {
        StringBuilder found = new StringBuilder();
        FileStatus[] inside = list(system, folder);
        for (int at = 0; inside != null && at < inside.length; at++) {
            found.append(inside[at].getPath().getName()).append('\0');
        }
        return found.toString();
    }

    private static boolean walk(FileSystem system, Path path, StringBuilder found) throws IOException {
        FileStatus[] inside = list(system, path);
        for (int at = 0; inside != null && at < inside.length; at++) {
            Path each = inside[at].getPath();
            boolean isHidden = each.getName().startsWith(".") || each.getName().startsWith("_");
            if (!isHidden || (inside[at].isFile() && each.depth() == path.depth())) { // A file lists as itself.
                add(system, inside[at], found);
            }
        }
        return inside != null;
    }

    private static void add(FileSystem system, FileStatus status, StringBuilder found) throws IOException {
        if (status.isDirectory()) {
            walk(system, status.getPath(), found);
        } else {
            found.append(status.getPath() + "\0" + status.getLen() + "\0" + status.getModificationTime() + "\0");
        }
    }

    private static FileStatus[] list(FileSystem system, Path path) throws IOException {
        try {
            return system.listStatus(path);
        } catch (FileNotFoundException missing) {
            return null;
        }
    }
}
