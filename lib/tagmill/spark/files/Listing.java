package tagmill;

import java.io.FileNotFoundException;
import java.io.IOException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** Lists a folder in one call from Python, which would need several for each file. */
public class Listing {
    /** Gives the path, the size (-1 for a folder) and the time of each entry. NUL ends each value. */
    public String entries(FileSystem system, Path path) throws IOException {
        StringBuilder found = new StringBuilder();
        try {
            for (FileStatus each : system.listStatus(path)) {
                long size = each.isDirectory() ? -1L : each.getLen();
                found.append(each.getPath() + "\0" + size + "\0" + each.getModificationTime() + "\0");
            }
        } catch (FileNotFoundException missing) {
            return "";
        }
        return found.toString();
    }
}
