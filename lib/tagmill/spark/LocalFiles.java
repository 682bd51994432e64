package tagmill;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.LocalFileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;

/**
 * Hadoop's local file system, less a process for each file. Without its native library, which pyspark lacks, Hadoop
 * starts chmod for every file, checksum and folder that it makes, and that takes longer than writing a small file.
 */
public class LocalFiles extends LocalFileSystem {
    public LocalFiles() {
        super(new Raw());
    }

    /** Through Hadoop's cache, and so for this JVM alone. A setting would reach executors that lack the class. */
    public void takeOver(Configuration given) throws IOException {
        Configuration settings = new Configuration(given);
        FileSystem.getLocal(settings).close();
        settings.setClassLoader(getClass().getClassLoader());
        settings.set("fs.file.impl", getClass().getName());
        FileSystem.get(URI.create("file:///"), settings);
    }

    public static class Raw extends RawLocalFileSystem {
        private static final int SET_GROUP = 02000; // A shared folder hands it down, and chmod would keep it.

        public void setPermission(Path path, FsPermission permission) throws IOException {
            java.nio.file.Path file = pathToFile(path).toPath();
            int before = ((Integer) Files.getAttribute(file, "unix:mode", new LinkOption[0])).intValue();
            int wanted = permission.toShort() | (before & SET_GROUP);
            if (wanted != (before & 07777)) {
                Files.setAttribute(file, "unix:mode", Integer.valueOf(wanted), new LinkOption[0]);
            }
        }
    }
}
