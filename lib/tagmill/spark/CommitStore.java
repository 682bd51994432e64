package tagmill;

import io.delta.storage.HadoopFileSystemLogStore;
import io.delta.storage.S3SingleDriverLogStore;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.FileNotFoundException;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Iterator;
import java.util.UUID;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStreamBuilder;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/**
 * Writes a Delta commit only if its version is free, in one atomic step: a hard link on a local disk, and a
 * conditional PUT on S3. Delta's own stores for these two look first and write afterwards, so of two drivers, one can
 * overwrite the other's commit. Janino compiles this file when a session starts, which rules out generics and lambdas.
 */
public class CommitStore extends HadoopFileSystemLogStore {
    private static final String IF_ABSENT = "fs.option.create.conditional.overwrite";
    private static final int ATTEMPTS = 5;

    public CommitStore(Configuration settings) {
        super(settings);
    }

    public Boolean isPartialWriteVisible(Path path, Configuration settings) {
        return Boolean.valueOf(isLocal(path));
    }

    public void write(Path path, Iterator actions, Boolean overwrite, Configuration settings) throws IOException {
        FileSystem system = path.getFileSystem(settings);
        if (isLocal(path)) {
            link(system, path, bytesOf(actions), overwrite.booleanValue());
        } else if (!overwrite.booleanValue() && system.hasPathCapability(path, IF_ABSENT)) {
            putIfAbsent(system, path, bytesOf(actions));
        } else {
            new S3SingleDriverLogStore(settings).write(path, actions, overwrite, settings);
        }
    }

    private static boolean isLocal(Path path) {
        return path.toUri().getScheme() == null || path.toUri().getScheme().equals("file");
    }

    private static byte[] bytesOf(Iterator actions) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        while (actions.hasNext()) {
            bytes.write((actions.next() + "\n").getBytes("UTF-8"));
        }
        return bytes.toByteArray();
    }

    private static void link(FileSystem system, Path path, byte[] bytes, boolean overwrite) throws IOException {
        File target = new File(path.toUri().getPath());
        File partial = new File(target.getParentFile(), "." + UUID.randomUUID() + ".partial");
        try {
            FileOutputStream stream = new FileOutputStream(partial);
            try {
                stream.write(bytes);
                stream.getFD().sync();
            } finally {
                stream.close();
            }
            if (overwrite) {
                // Hadoop's checksum of the old content.
                new File(target.getParentFile(), "." + target.getName() + ".crc").delete();
                if (!partial.renameTo(target)) {
                    throw new IOException("Could not replace " + target);
                }
            } else {
                linkOrMove(partial, target, bytes);
            }
        } finally {
            partial.delete();
        }
    }

    private static void linkOrMove(File partial, File target, byte[] bytes) throws IOException {
        try {
            Files.createLink(target.toPath(), partial.toPath());
        } catch (FileAlreadyExistsException taken) {
            if (!Arrays.equals(Files.readAllBytes(target.toPath()), bytes)) { // NFS too may repeat a request.
                throw taken;
            }
        } catch (FileSystemException noLinks) {
            Files.move(partial.toPath(), target.toPath(), new java.nio.file.CopyOption[0]);
        }
    }

    /**
     * After a failure, what is stored decides. Our own bytes, which hold the transaction's id, mean that only the
     * answer was lost. Nothing at all is what S3's 409 leaves when two conditional writes overlap, so we try again.
     */
    private static void putIfAbsent(FileSystem system, Path path, byte[] bytes) throws IOException {
        for (int attempt = 1; ; attempt++) {
            FSDataOutputStreamBuilder builder = system.createFile(path);
            builder.overwrite(true);
            builder.must(IF_ABSENT, true);
            try {
                OutputStream stream = (OutputStream) builder.build();
                stream.write(bytes);
                stream.close();
                return;
            } catch (IOException failure) {
                byte[] stored = readIfThere(system, path);
                if (Arrays.equals(stored, bytes)) {
                    return;
                } else if (stored != null) {
                    throw new FileAlreadyExistsException(path.toString());
                } else if (attempt == ATTEMPTS) {
                    throw failure;
                }
            }
            try {
                Thread.sleep((long) ((50 << attempt) * Math.random()));
            } catch (InterruptedException cancelled) {
                throw new InterruptedIOException("Cancelled while writing " + path);
            }
        }
    }

    private static byte[] readIfThere(FileSystem system, Path path) throws IOException {
        try {
            InputStream stream = system.open(path);
            try {
                return stream.readAllBytes();
            } finally {
                stream.close();
            }
        } catch (FileNotFoundException missing) {
            return null;
        }
    }
}
